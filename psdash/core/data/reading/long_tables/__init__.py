"""Tables with a row for each site, analyte, date or depth: which columns make rows differ, and choosing among them."""
