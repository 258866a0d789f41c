"""The web pages: plain HTML and server-drawn SVG."""
