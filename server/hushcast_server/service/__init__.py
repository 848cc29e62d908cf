"""What the server does, apart from HTTP: studies, enrolment, reports and rounds."""
