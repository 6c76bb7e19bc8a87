from .recordings.blocks import RecordingSink, RecordingSource

__all__ = ["RecordingSink", "RecordingSource"]
