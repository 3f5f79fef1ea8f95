"""What transcribed code runs on: GAMS's symbols, functions and statements."""
