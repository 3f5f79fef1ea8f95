"""GAMS's programs gdxxrw and csv2gdx, and the files that a GAMS program can read and write."""
