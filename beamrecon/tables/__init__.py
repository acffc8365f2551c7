"""What a table means: its positions, beams and units. Nothing here touches a file."""
