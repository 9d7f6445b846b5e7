"""Files and bags in; scores, tuning, pictures and reports out."""
