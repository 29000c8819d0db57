"""The page's sections: each answers one question."""
