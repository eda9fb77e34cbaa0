"""What is wrapped around the data, and how is it undone on a stream?"""
