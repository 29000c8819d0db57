"""A study as it stands at one moment, in the form that summaries, exports and the report use."""

from askde.studyfile.record.finding import find_record, open_record
from askde.studyfile.record.reading import read_record
from askde.studyfile.record.rows import Evaluation, Limit, Record, message_of

__all__ = ["Evaluation", "Limit", "Record", "find_record", "message_of", "open_record", "read_record"]
