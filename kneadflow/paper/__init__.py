"""The 18 figures of Barrio, Shilnikov and Shilnikov (2012), assembled from the panels."""
