"""What is asked of a plant: references, observation, action, reward, limits and scenarios."""
