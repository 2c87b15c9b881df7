"""From a job to running work: job files, scans, workers and MPI."""
