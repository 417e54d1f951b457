"""What the parts of a job are made of. Only specs know pydantic."""
