"""One local search, which fills any dated sessions around the bookings that must stay."""
