!> The mass that the momentum predictor moves. See pyhst/solver/flow/mass_flux.py.
module mass_flux
  use band_rows, only: below, face_axes, upper_faces
  use blocks, only: row_start
  use kinds, only: wp
  implicit none (type, external)
  private
  public :: weigh_cells, add_band_fluxes

contains

  !> The gas's mass over the reference `density`, plus the liquid's volume. `wet` are the liquid's spans.
  pure subroutine weigh_cells(cells, wet, gas_mass, fraction, density, inertia)
    integer, intent(in) :: cells(3)
    integer, contiguous, intent(in) :: wet(:, :, :)
    real(wp), contiguous, intent(in) :: gas_mass(:), fraction(:)
    real(wp), intent(in) :: density
    real(wp), contiguous, intent(inout) :: inertia(:)
    integer :: j, k, row

    do k = 1, cells(3)
      do j = 1, cells(2)
        row = row_start(cells, j, k)
        inertia(row + 1:row + cells(1)) = gas_mass(row + 1:row + cells(1))*(1/density)
        associate (first => row + wet(1, j, k), last => row + wet(2, j, k))
          inertia(first:last) = inertia(first:last) + fraction(first:last)
        end associate
      end do
    end do
  end subroutine weigh_cells

  !> Adds the `masses` that have crossed the band's faces to the fluxes, and gives them back to the cells they left.
  pure subroutine add_band_fluxes(listed, neighbours, masses, density, courant, fields)
    integer, contiguous, intent(in) :: listed(:), neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: masses(:, 0:)
    real(wp), intent(in) :: density, courant
    real(wp), contiguous, intent(inout) :: fields(:, :)
    integer, parameter :: inertia = 4
    integer :: n, m, face

    do n = 1, size(listed)
      m = listed(n)
      do face = 1, upper_faces
        fields(m, face_axes(face)) = fields(m, face_axes(face)) + masses(face, n)*(1/(density*courant))
        fields(m, inertia) = fields(m, inertia) &
                             + (masses(face, n) - masses(face, neighbours(below + face, n)))*(1/density)
      end do
    end do
  end subroutine add_band_fluxes

end module mass_flux
