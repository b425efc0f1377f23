"""Reports as single HTML files that open offline, and the plots that they share with dialogs."""
