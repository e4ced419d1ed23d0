"""What a run keeps on disk: its folder, the journal, cache files and the files of failed trials."""
