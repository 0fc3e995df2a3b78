"""The sum rate of several groups. The hard part is which groups to switch off."""
