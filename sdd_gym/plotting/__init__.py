"""Maps, frames and figures. Matplotlib is imported only with these modules."""
