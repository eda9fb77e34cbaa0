"""Given the code, what was sent?"""
