"""Who meets whom: contact matrices and populations by age, for a country or from your tables."""

from .by_country import countries, country_contacts, has_country_data
from .files import read_contacts
from .mixing import Contacts

__all__ = ["Contacts", "countries", "country_contacts", "has_country_data", "read_contacts"]
