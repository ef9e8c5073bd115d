// The grid likelihood with snapped sites and an exponential covariance, for TMB. S is the random effect.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(y);
  DATA_IVECTOR(cell);  // of each measurement, from 0
  DATA_MATRIX(distance);
  DATA_SCALAR(cell_area);
  PARAMETER(mu);
  PARAMETER(log_tau2);
  PARAMETER(log_sigma2);
  PARAMETER(log_phi);
  PARAMETER(beta);
  PARAMETER_VECTOR(S);

  matrix<Type> covariance = (log_sigma2 - distance.array() / exp(log_phi)).exp().matrix();
  Type loss = density::MVNORM(covariance)(S);
  for (int i = 0; i < y.size(); i++) {
    loss -= dnorm(y(i), mu + S(cell(i)), exp(log_tau2 / 2), true) + beta * S(cell(i));
  }
  return loss + Type(y.size()) * log(cell_area * (beta * S).exp().sum());
}
