"""What a running program needs: its signals, its threads, its progress reports and its hold on a folder."""
