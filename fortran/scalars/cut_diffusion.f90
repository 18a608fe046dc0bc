!> Diffusion of a phase's scalars through the faces of the band, cut cells included. See `band_rows`.
!>
!> A conductance is the content that a unit difference moves in a step, over a cell's volume. The flux through a face
!> is implicit in the smaller of its two cells, and the larger one takes it as it comes out. So no cut cell limits
!> the time step, and the scalar is conserved without iteration.
module cut_diffusion
  use band_rows, only: below, face_axes, phase_index, upper_faces
  use blocks, only: batch, chunk
  use caches, only: prefetch_rows
  use kinds, only: least, wp
  use layer_profile, only: box_mean, decay_row, edge_of, face_integral, face_slope, face_volume, gradient_row, &
                           least_mean, per_volume, weight_row
  use mixture, only: phase_share
  use planes, only: face_sides, first_side, fraction_row, last_side, level_row
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: find_conductances, find_depths, add_inflows, sum_conductances

  !> The profile corrects the faces of the cells whose centres lie less deep than this.
  real(wp), parameter :: deepest = 1.4_wp
  !> A corrected aperture is at most this many times the true one, since a corner's mean depth moves a quarter as far as
  !> its plane does, and `per_decay` more, since a layer's slope is 3 decay times its rise.
  real(wp), parameter :: most = 4, per_decay = 3
  !> The correction fades for differences below these parts of the profile's rise, and of the value.
  real(wp), parameter :: small_rise = 0.02_wp, noise = 1.0e-9_wp
  !> A face is whole to round-off if it is this wide.
  real(wp), parameter :: whole = 1 - 1.0e-12_wp

  !> Faces near the interface, gathered so that their arithmetic vectorises. Their ends are the lower and upper cell.
  type :: faces
    integer :: count, ends(batch, 2)
    !> The depth of its centre, and the aperture that a plane at that depth leaves it.
    real(wp), dimension(batch) :: level, opening
    !> By end: the depth of the cell's centre, the sides of its plane, and its `per_volume`.
    real(wp) :: levels(batch, 2), sides(batch, 3, 2), scales(batch, 2), face_sides(batch, 2)
  end type faces

contains

  !> Arrays by row have a last index for each scalar. `coefficient` is rho D or k, times dt/spacing^2, and a cell holds
  !> `specific` times its mass more content per unit. The step is `length` times as long as explicit diffusion allows.
  !>
  !> Condensation draws the mass `suction` through a cut cell. Its faces conduct no less, as upwinding would, which
  !> keeps the cells around it bounded.
  subroutine find_conductances(neighbours, apertures, plane, sense, layers, values, coefficient, mass, specific, &
                               suction, length, conductances)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: apertures(:, 0:, :), plane(:, 0:), layers(:, 0:, :)
    real(wp), intent(in) :: sense, length
    real(wp), contiguous, intent(in) :: values(0:, :), coefficient(0:, :), mass(0:), specific(0:, :), suction(0:)
    real(wp), contiguous, intent(inout) :: conductances(:, 0:, :)
    integer :: own, first

    own = phase_index(sense)
    !$omp parallel do schedule(dynamic)
    do first = 1, ubound(mass, 1), chunk
      call conduct(first, min(first + chunk - 1, ubound(mass, 1)))
    end do

  contains

    !> The conductances first hold their corrections.
    subroutine conduct(first, last)
      integer, intent(in) :: first, last
      type(faces) :: near
      real(wp) :: corrections(batch)
      integer :: open_rows(chunk), rows(upper_faces*chunk), numbers(upper_faces*chunk), opened, count, a, n, face, &
                 scalar

      opened = 0
      do a = first, last
        open_rows(opened + 1) = a
        opened = opened + merge(1, 0, sum(apertures(:upper_faces, a, own)) > 0)
      end do
      conductances(:, first:last, :) = 0
      count = 0
      do n = 1, opened
        a = open_rows(n)
        do face = 1, merge(upper_faces, 3, neighbours(upper_faces, a) > 0)
          rows(count + 1) = a
          numbers(count + 1) = face
          count = count + merge(1, 0, min(apertures(face, a, own), &
                                          deepest - min(sense*plane(level_row, a), &
                                                        sense*plane(level_row, neighbours(face, a)))) > 0)
        end do
      end do
      do n = 0, count - 1, batch
        near%count = min(batch, count - n)
        call gather_faces(rows(n + 1:), numbers(n + 1:), neighbours, apertures, plane, sense, near)
        do scalar = 1, size(values, 2)
          call find_corrections(near, layers(:, :, scalar), values(:, scalar), corrections)
          do a = 1, near%count
            conductances(numbers(n + a), rows(n + a), scalar) = corrections(a)
          end do
        end do
      end do
      do scalar = 1, size(values, 2)
        call weigh_faces(open_rows(:opened), neighbours, apertures(:, :, own), plane, sense, coefficient(:, scalar), &
                         mass, specific(:, scalar), suction, length, conductances(:, :, scalar))
      end do
    end subroutine conduct

  end subroutine find_conductances

  !> Turns the corrections of the faces of some `rows` into their conductances.
  pure subroutine weigh_faces(rows, neighbours, apertures, plane, sense, coefficient, mass, specific, suction, length, &
                              conductances)
    integer, contiguous, intent(in) :: rows(:), neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: apertures(:, 0:), plane(:, 0:), coefficient(0:), mass(0:), specific(0:), &
                                        suction(0:)
    real(wp), value, intent(in) :: sense, length
    real(wp), contiguous, intent(inout) :: conductances(:, 0:)
    real(wp) :: conductance
    integer :: n, a, b, face

    do n = 1, size(rows)
      a = rows(n)
      !GCC$ unroll 4
      do face = 1, upper_faces
        b = neighbours(face, a)
        if (face == upper_faces .and. b == 0) exit
        conductance = (1 + conductances(face, a))*(coefficient(a) + coefficient(b))/2
        if (suction(a) + suction(b) > 0) then
          if (min(phase_share(sense, plane(fraction_row, a)), phase_share(sense, plane(fraction_row, b))) < 1) then
            conductance = max(conductance, suction(a)*specific(a), suction(b)*specific(b))
          end if
        end if
        conductances(face, a) = min(apertures(face, a)*conductance, &
                                    length/2*max(mass(a)*specific(a), mass(b)*specific(b), 0.0_wp))
      end do
    end do
  end subroutine weigh_faces

  pure subroutine gather_faces(rows, numbers, neighbours, apertures, plane, sense, near)
    integer, contiguous, intent(in) :: rows(:), numbers(:), neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: apertures(:, 0:, :), plane(:, 0:)
    real(wp), value, intent(in) :: sense
    type(faces), intent(inout) :: near
    real(wp) :: aperture(batch), width(batch), between, level
    integer :: i, a, b, side

    !GCC$ novector
    do i = 1, near%count
      a = rows(i)
      b = neighbours(numbers(i), a)
      near%ends(i, :) = [a, b]
      aperture(i) = apertures(numbers(i), a, phase_index(sense))
      width(i) = apertures(numbers(i), a, 1) + apertures(numbers(i), a, 2)
      near%levels(i, :) = sense*[plane(level_row, a), plane(level_row, b)]
      near%sides(i, :, 1) = plane(first_side:last_side, a)
      near%sides(i, :, 2) = plane(first_side:last_side, b)
      associate (sides => face_sides(:, face_axes(numbers(i))))
        near%face_sides(i, 1) = (plane(sides(1), a) + plane(sides(1), b))/2
        near%face_sides(i, 2) = (plane(sides(2), a) + plane(sides(2), b))/2
      end associate
    end do
    do i = 1, near%count
      between = (near%levels(i, 1) + near%levels(i, 2))/2
      level = face_level(aperture(i)/width(i), near%face_sides(i, 1), near%face_sides(i, 2), between)
      ! A part of a face also spans a difference along x. Those cancel if each takes the flux of a whole face around it.
      near%level(i) = if_positive(whole - width(i), between, level)
      near%opening(i) = if_positive(whole - width(i), aperture(i)/width(i), &
                                    face_slope(level, near%face_sides(i, 1), near%face_sides(i, 2), 0.0_wp))
    end do
    do side = 1, 2
      do i = 1, near%count
        associate (centre => near%levels(i, side), first => near%sides(i, 1, side), second => near%sides(i, 2, side), &
                   half => near%sides(i, 3, side)/2)
          near%scales(i, side) = per_volume(face_volume(centre + half, first, second) &
                                           - face_volume(centre - half, first, second))
        end associate
      end do
    end do
  end subroutine gather_faces

  !> The parts by which two-point fluxes must grow to be exact for the profile. They keep the flux's direction.
  pure subroutine find_corrections(near, layer, values, corrections)
    type(faces), intent(in) :: near
    real(wp), contiguous, intent(in) :: layer(:, 0:), values(0:)
    real(wp), intent(out) :: corrections(batch)
    real(wp), dimension(batch) :: weight, gradient, decay, edge, rise, value, missing
    integer :: i, a, b, side

    !GCC$ novector
    do i = 1, near%count
      a = near%ends(i, 1)
      b = near%ends(i, 2)
      weight(i) = layer(weight_row, a) + layer(weight_row, b)
      gradient(i) = layer(gradient_row, a) + layer(gradient_row, b)
      decay(i) = layer(decay_row, a) + layer(decay_row, b)
      value(i) = values(a)
      rise(i) = values(b) - values(a)
    end do
    do i = 1, near%count
      weight(i) = if_positive(weight(i), 1/max(weight(i), tiny(weight)), 0.0_wp)
      gradient(i) = gradient(i)*weight(i)
      decay(i) = decay(i)*weight(i)
      edge(i) = edge_of(decay(i))
      missing(i) = (near%levels(i, 2) - near%levels(i, 1)) &
                   *face_slope(near%level(i), near%face_sides(i, 1), near%face_sides(i, 2), decay(i)) &
                   /max(near%opening(i), least)
    end do
    do side = 1, 2
      do i = 1, near%count
        associate (centre => near%levels(i, side), first => near%sides(i, 1, side), second => near%sides(i, 2, side), &
                   half => near%sides(i, 3, side)/2)
          missing(i) = missing(i) + (3 - 2*side)*near%scales(i, side) &
                       *(face_integral(centre + half, first, second, decay(i), edge(i)) &
                         - face_integral(centre - half, first, second, decay(i), edge(i)))
        end associate
      end do
    end do
    do i = 1, near%count
      corrections(i) = gradient(i)*missing(i)*rise(i) &
                       /(rise(i)**2 + (small_rise*gradient(i)/(1 + decay(i)))**2 + (noise*value(i))**2 + least)
      corrections(i) = min(max(corrections(i), -1.0_wp), most - 1 + per_decay*decay(i))
    end do
  end subroutine find_corrections

  !> The depth of a face's centre at which a plane leaves it this aperture. A whole face lies at the depth `between` its
  !> cells, if that is deep enough.
  elemental real(wp) function face_level(aperture, first, second, between) result(level)
    real(wp), value, intent(in) :: aperture, first, second, between
    ! A smaller corner would have a profile of round-off.
    real(wp), parameter :: least_corner = 1.0e-6_wp
    ! The part of a face over whose loss its depth passes from the one to the other, as a jump would magnify round-off.
    real(wp), parameter :: fading = 1.0e-3_wp
    real(wp) :: minority, short, long

    minority = min(max(aperture, least_corner), max(1 - aperture, 0.0_wp))
    short = min(first, second)
    long = max(first, second)
    level = if_positive(short - 2*long*minority, (short + long)/2 - sqrt(2*short*long*minority), &
                        long*(0.5_wp - minority))
    level = if_positive(aperture - 0.5_wp, level, -level)
    level = level + max(1 - (1 - aperture)/fading, 0.0_wp)*max(between - level, 0.0_wp)
  end function face_level

  !> For some rows, the mean of the profile over the phase's part of the cell, which is the depth of its mean value.
  subroutine find_depths(rows, plane, sense, layer, depths)
    integer, contiguous, intent(in) :: rows(:)
    real(wp), contiguous, intent(in) :: plane(:, 0:), layer(:, 0:)
    real(wp), intent(in) :: sense
    real(wp), contiguous, intent(out) :: depths(:)
    real(wp) :: own(batch, last_side), weight(batch), decay(batch)
    integer :: start, count, i

    !$omp parallel do private(count, own, weight, decay)
    do start = 0, size(rows) - 1, batch
      call prefetch_rows(rows, start + 1, plane)
      call prefetch_rows(rows, start + 1, layer)
      count = min(batch, size(rows) - start)
      !GCC$ novector
      do i = 1, count
        own(i, :) = plane(:last_side, rows(start + i))
        weight(i) = layer(weight_row, rows(start + i))
        decay(i) = layer(decay_row, rows(start + i))
      end do
      !GCC$ ivdep
      do i = 1, count
        depths(start + i) = max(box_mean(sense*own(i, level_row), own(i, first_side), own(i, first_side + 1), &
                                         own(i, last_side), decay(i)/max(weight(i), least)), least_mean)
      end do
    end do
  end subroutine find_depths

  !> Adds the content that the faces bring to each of this rank's rows at these `values`.
  subroutine add_inflows(neighbours, conductances, values, inflows)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: conductances(:, 0:), values(0:)
    real(wp), contiguous, intent(inout) :: inflows(0:)
    integer :: row, face, lower

    !$omp parallel do private(lower) schedule(static, chunk)
    do row = 1, ubound(inflows, 1)
      do face = 1, upper_faces
        lower = neighbours(below + face, row)
        inflows(row) = inflows(row) + conductances(face, row)*(values(neighbours(face, row)) - values(row)) &
                       + conductances(face, lower)*(values(lower) - values(row))
      end do
    end do
  end subroutine add_inflows

  pure subroutine sum_conductances(neighbours, conductances, sums)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: conductances(:, 0:)
    real(wp), contiguous, intent(inout) :: sums(0:)
    integer :: row, face

    do row = 1, ubound(sums, 1)
      sums(row) = 0
      do face = 1, upper_faces
        sums(row) = sums(row) + conductances(face, row) + conductances(face, neighbours(below + face, row))
      end do
    end do
  end subroutine sum_conductances

end module cut_diffusion
