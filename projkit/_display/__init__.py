"""What people read: reports, and the progress of a long job."""
