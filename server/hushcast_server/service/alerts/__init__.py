"""Tell staff what has happened, and remind hospitals. No request or close waits for any of it."""
