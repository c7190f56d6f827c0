"""Sets as floats, for people: pictures and hints. No verdict rests on anything here."""
