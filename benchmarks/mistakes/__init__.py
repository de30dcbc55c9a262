"""The study of mistakes: does a failing product ever pass, and does a sound one pass without needless work?"""
