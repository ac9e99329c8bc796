"""The formats that are text: from bytes to lines, and from lines to rows."""
