"""What a calibration leaves behind: the saved model, its planning curve and its SPM form."""
