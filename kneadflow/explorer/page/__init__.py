"""What the browser shows: the layout, the controls and the plots."""
