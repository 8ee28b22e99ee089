"""What every layer needs: errors, writing files whole, finding tools, rendering templates."""
