"""The agent file that ScenarioRunner and Leaderboard load."""
