"""From a learned group to the gates that bring the message out."""
