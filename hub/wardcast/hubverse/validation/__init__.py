"""Checking a hub or a submission as the hub would. Rules have the names that hubValidations gives them."""

from wardcast.hubverse.validation.validator import Validator as Validator
from wardcast.hubverse.validation.validator import validate as validate
