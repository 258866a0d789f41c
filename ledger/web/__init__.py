"""What the API and the pages share: the limits and schemas of a request, and errors as HTTP has them."""
