"""The sampler of Silva and Gamerman's probit model, which `exact` and `discrete` share."""
