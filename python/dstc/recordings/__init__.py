"""Files and pipes of samples: SigMF, WAV and raw."""
