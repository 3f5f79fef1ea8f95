"""What GAMS does to the text before it parses it: comments, `%names%`, includes and the other dollar options."""
