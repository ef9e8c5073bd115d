"""Silva and Gamerman's model of preferential sampling, fitted with no grid."""
