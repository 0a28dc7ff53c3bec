"""One module for each screen, and one for the JSON routes. `app.py` lists them."""
