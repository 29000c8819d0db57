from askde.studyfile import *  # noqa: F403
