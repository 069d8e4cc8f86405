"""From triangles as they were saved to the solid that they stand for."""
