"""What each paper reports on the ISPRS samples, and the settings that it used."""
