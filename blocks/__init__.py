"""The blocks of the pipeline: source, framer, eliminator, detector and sink."""
