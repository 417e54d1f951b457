"""Running a job: the public calls, the driver, the tasks that it hands out, and Ray."""
