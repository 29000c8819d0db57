"""Tables as people save them, from a spreadsheet or a script."""
