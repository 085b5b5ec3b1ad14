"""Text files, workbooks, Parquet files and frames, each as a Table of raw cells."""
