!> Explicit diffusion within a phase, through every face that does not join two cells of the band.
module diffusion
  use, intrinsic :: iso_fortran_env, only: int8, real64
  use blocks, only: delayed_rows, next_axis, row_start, strides
  use mixture, only: conductivity_law, density_row, diffusivity_law, heat_capacity_excess_law, heat_capacity_law, &
                     phase, phase_of, phase_share, property_row
  implicit none (type, external)
  private
  public :: diffuse

contains

  !>   m dY/dt = div(rho D grad(Y))
  !>   m c_p dT/dt = div(k grad(T)) + rho D (c_pv - c_pg) grad(T).grad(Y) + (m/rho) dp_th/dt
  !>
  !> in the `active` rows, with `factor` = dt/spacing^2 and `compression` the change of p_th. A liquid has no Y.
  !> On a `sheared` lower or upper side the ghost cells are shifted by whole cells, and the `part` of each face meets
  !> the next one. That interpolation diffuses along x, which the faces along x make up for.
  pure subroutine diffuse(cells, active, slots, fraction, constants, table, factor, compression, energy, sheared, &
                          part, mass, temperature, vapour, largest_diffusivity)
    integer, intent(in) :: cells(3)
    integer(int8), contiguous, intent(in) :: active(:, :)
    integer, contiguous, intent(in) :: slots(:), sheared(:)
    real(real64), contiguous, intent(in) :: fraction(:), constants(:), table(:, :, :), mass(:)
    real(real64), intent(in) :: factor, compression, part
    logical, intent(in) :: energy
    real(real64), contiguous, intent(inout) :: temperature(:), vapour(:)
    real(real64), intent(out) :: largest_diffusivity
    type(phase) :: matter
    type(delayed_rows) :: new_temperature, new_vapour
    ! k, rho D and rho on three planes in turn. The first two are negative in the band, and zero in the other phase.
    real(real64), allocatable :: laws(:, :, :, :)
    real(real64), dimension(cells(1)) :: capacity, excess, largest
    real(real64) :: gains(cells(1), 3), heated, held, inverse
    integer :: nx, i, j, k, m, row, here
    logical :: has_vapour

    matter = phase_of(constants)
    has_vapour = matter%sense < 0
    nx = cells(1)
    heated = merge(1, 0, energy)
    allocate (laws(0:nx + 1, 3, 0:cells(2) + 1, 0:2))
    largest = 0
    excess = 0
    do k = -1, cells(3)
      do j = 0, cells(2) + 1
        if (cells(2) == 1 .and. j /= 1) cycle
        if (all(active(max(j - 1, 1):min(j + 1, cells(2)), max(k, 1):min(k + 2, cells(3))) == 0)) cycle
        row = row_start(cells, j, k + 1)
        call evaluate_laws(matter, table, slots(row:row + nx + 1), fraction(row:row + nx + 1), &
                           temperature(row:row + nx + 1), vapour(row:row + nx + 1), laws(:, :, j, modulo(k + 1, 3)))
      end do
      if (k < 1) cycle
      here = modulo(k, 3)
      do j = 1, cells(2)
        if (active(j, k) == 0) then
          call new_temperature%skip(cells, temperature, j, k)
          call new_vapour%skip(cells, vapour, j, k)
          cycle
        end if
        row = row_start(cells, j, k)
        call sum_faces(cells, j, k, part*sheared*merge(1, 0, [k == 1, k == cells(3)]), temperature, vapour, laws, gains)
        call property_row(matter, table, heat_capacity_law, temperature(row + 1:row + nx), &
                          vapour(row + 1:row + nx), capacity)
        if (abs(matter%heat_capacity_excess) > 0) then
          call property_row(matter, table, heat_capacity_excess_law, temperature(row + 1:row + nx), &
                            vapour(row + 1:row + nx), excess)
        end if
        do i = 1, nx
          m = row + i
          held = max(mass(m), 1.0e-100_real64)
          gains(i, 2) = factor*gains(i, 2)
          inverse = heated/(held*capacity(i) + excess(i)*gains(i, 2))
          gains(i, 1) = temperature(m) + inverse*(factor*(gains(i, 1) + excess(i)*gains(i, 3)) &
                                                  + compression*max(mass(m), 0.0_real64)/laws(i, 3, j, here))
          gains(i, 2) = vapour(m) + gains(i, 2)/held
          largest(i) = max(largest(i), merge(max(heated*abs(laws(i, 1, j, here))/capacity(i), &
                                                 abs(laws(i, 2, j, here)))/laws(i, 3, j, here), 0.0_real64, &
                                             phase_share(matter%sense, fraction(m)) >= 0.5_real64))
        end do
        call new_temperature%put(cells, temperature, j, k, gains(:, 1))
        if (has_vapour) call new_vapour%put(cells, vapour, j, k, gains(:, 2))
      end do
    end do
    call new_temperature%finish(cells, temperature)
    call new_vapour%finish(cells, vapour)
    largest_diffusivity = maxval(largest)
  end subroutine diffuse

  pure subroutine evaluate_laws(matter, table, slots, fraction, temperature, vapour, laws)
    type(phase), intent(in) :: matter
    integer, contiguous, intent(in) :: slots(:)
    real(real64), contiguous, intent(in) :: table(:, :, :), fraction(:), temperature(:), vapour(:)
    real(real64), contiguous, intent(out) :: laws(:, :)
    real(real64) :: mark
    integer :: i

    call property_row(matter, table, conductivity_law, temperature, vapour, laws(:, 1))
    call property_row(matter, table, diffusivity_law, temperature, vapour, laws(:, 2))
    call density_row(matter, temperature, vapour, laws(:, 3))
    do i = 1, size(slots)
      mark = merge(1.0_real64, 0.0_real64, phase_share(matter%sense, fraction(i)) >= 0.5_real64)
      mark = merge(-1.0_real64, mark, slots(i) > 0)
      laws(i, 1) = mark*laws(i, 1)
      laws(i, 2) = mark*laws(i, 2)*laws(i, 3)
    end do
  end subroutine evaluate_laws

  !> What a row gains of heat, of vapour, and of vapour times its temperature above the cell's.
  !> `parts` are those of its lower and upper faces that meet the next cell along x.
  pure subroutine sum_faces(cells, j, k, parts, temperature, vapour, laws, gains)
    integer, intent(in) :: cells(3), j, k
    real(real64), intent(in) :: parts(2)
    real(real64), contiguous, intent(in) :: temperature(:), vapour(:), laws(0:, :, 0:, 0:)
    real(real64), contiguous, intent(out) :: gains(:, :)
    integer :: stride(3), side

    stride = strides(cells)
    gains = 0
    do side = -1, 1, 2
      associate (part => parts((3 + side)/2))
        call add_face([side, 0, 0], 1 - sum(parts*(1 - parts))/2, gains)
        if (next_axis(cells) == 1) call add_face([0, side, 0], 1.0_real64, gains)
        call add_face([0, 0, side], 1 - part, gains)
        if (part > 0) call add_face([-side, 0, side], part, gains)
      end associate
    end do

  contains

    pure subroutine add_face(way, width, gains)
      integer, intent(in) :: way(3)
      real(real64), intent(in) :: width
      real(real64), contiguous, intent(inout) :: gains(:, :)
      real(real64) :: rise, inflow
      integer :: i, m, row, step, here, there

      row = row_start(cells, j, k)
      step = sum(way*stride)
      here = modulo(k, 3)
      there = modulo(k + way(3), 3)
      do i = 1, cells(1)
        m = row + i
        rise = temperature(m + step) - temperature(m)
        inflow = width*on_face(laws(i, 2, j, here), laws(i + way(1), 2, j + way(2), there)) &
                 *(vapour(m + step) - vapour(m))
        gains(i, 1) = gains(i, 1) + width*on_face(laws(i, 1, j, here), laws(i + way(1), 1, j + way(2), there))*rise
        gains(i, 2) = gains(i, 2) + inflow
        gains(i, 3) = gains(i, 3) + inflow*rise/2
      end do
    end subroutine add_face

  end subroutine sum_faces

  elemental real(real64) function on_face(own, other)
    real(real64), intent(in) :: own, other

    on_face = merge((abs(own) + abs(other))/2, 0.0_real64, max(own, other) > 0)
  end function on_face

end module diffusion
