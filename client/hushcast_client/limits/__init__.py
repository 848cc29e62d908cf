"""What the hospital has agreed to, and what a report costs under it. No true value comes here."""
