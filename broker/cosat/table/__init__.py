"""Tables as spreadsheets and ground systems save them."""
