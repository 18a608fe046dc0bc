"""What a long run needs beside its solver: schedules, output, stopping, restarts and limits."""
